//! The `churnsim` command.

fn main() -> std::process::ExitCode {
    // Without a desktop session, Mesa's device-select layer prints two lines beginning with
    // "error:" on every successful run. churnsim selects devices itself, so the layer can go.
    #[cfg(target_os = "linux")]
    if ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"].iter().all(|name| std::env::var_os(name).is_none()) {
        // SAFETY: no other thread exists yet, so nothing can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    churnsim::command_main()
}
