//! Sorts short lists by a number.

/// Sorts `items` by their `number`, from the lowest. Equal items keep their order.
///
/// Each call of `sort_by` compiles to a large function of its own. All calls of this one share one, which shortens the
/// build.
pub fn sort_by_number<T: Clone>(items: &mut Vec<T>, number: impl Fn(&T) -> f64) {
    let numbers: Vec<f64> = items.iter().map(number).collect();
    *items = ascending_order(&numbers).into_iter().map(|index| items[index].clone()).collect();
}

fn ascending_order(numbers: &[f64]) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..numbers.len()).collect();
    indices.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
    indices
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_items_keep_their_order() {
        let mut items = vec![("a", 2.0), ("b", f64::INFINITY), ("c", 2.0), ("d", -1.0), ("e", 2.0)];
        sort_by_number(&mut items, |item| item.1);
        assert_eq!(items.iter().map(|item| item.0).collect::<String>(), "daceb");
    }
}
