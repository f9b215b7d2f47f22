//! Every kernel against the compilers of devices that the tests cannot run on.

mod amd;

use super::device::layout::Binding;
use super::{messages, paper};
use naga::valid::{Capabilities, ValidationFlags, Validator};

fn every_shader() -> Vec<(String, String)> {
    [paper::gpu::tests::portability::every_shader(), messages::gpu::tests::every_shader()].concat()
}

/// Also leaves the shaders in `CHURNSIM_SHADER_DIR`, if that is set, for Tint.
#[test]
fn every_shader_translates_to_msl_and_hlsl() {
    for (name, source) in every_shader() {
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();

        let options = naga::back::msl::Options { lang_version: (2, 0), ..Default::default() };
        let (msl, _) = naga::back::msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(msl.contains("kernel void"), "{name}");

        let (mut hlsl, options, pipeline) = (String::new(), naga::back::hlsl::Options::default(), Default::default());
        naga::back::hlsl::Writer::new(&mut hlsl, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(hlsl.contains("[numthreads("), "{name}");

        assert!(!source.contains("workgroupUniformLoad"), "{name}: Metal miscompiles it");
        let leaves_early = source.lines().any(|line| line.trim() == "break;" || line.trim() == "loop {");
        assert!(
            !leaves_early,
            "{name}: lavapipe garbles a value that is loaded before a `break` and used after the loop"
        );
        if let Some(folder) = std::env::var_os("CHURNSIM_SHADER_DIR") {
            std::fs::write(std::path::Path::new(&folder).join(name + ".wgsl"), source).unwrap();
        }
    }
}

/// Lavapipe would not show it if a plain buffer lacked this.
#[test]
fn the_plain_buffers_of_the_message_kernel_are_coherent_on_vulkan() {
    // These are numbers of the SPIR-V specification: `OpDecorate` with no operand or one, and two decorations.
    const DECORATE: [u32; 2] = [3 << 16 | 71, 4 << 16 | 71];
    const COHERENT: u32 = 23;
    const BINDING: u32 = 33;
    let (_, source) = messages::gpu::tests::every_shader().swap_remove(0);
    let words = amd::spirv(&source);
    let is_coherent = |binding: Binding| {
        let is_its_binding = |words: &&[u32]| words[0] == DECORATE[1] && words[2..] == [BINDING, binding as u32];
        let variable = words.windows(4).find(is_its_binding).unwrap()[1];
        words.windows(3).any(|words| words == [DECORATE[0], variable, COHERENT])
    };
    assert!(is_coherent(Binding::Nodes) && is_coherent(Binding::Graph) && !is_coherent(Binding::Tasks));
}

/// Each of the host's structs, with its fields' offsets and its size, must be as in `source`.
#[allow(clippy::type_complexity)]
pub fn assert_layouts(source: &str, structs: &[(&str, &[(&str, usize)], usize)]) {
    let module = naga::front::wgsl::parse_str(source).unwrap();
    for &(name, fields, size) in structs {
        let declared = module.types.iter().find(|(_, declared)| declared.name.as_deref() == Some(name)).unwrap().1;
        let naga::TypeInner::Struct { members, span } = &declared.inner else { panic!("{name} is no struct") };
        let members: Vec<_> =
            members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
        assert_eq!((members.as_slice(), *span as usize), (fields, size), "{name}");
    }
}
