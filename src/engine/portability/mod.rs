//! Every kernel against the compilers of devices that the tests cannot run on.

mod amd;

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
