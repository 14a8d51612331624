//! Link settings of the addon.

fn main() {
    napi_build::setup();
    println!("cargo::rustc-check-cfg=cfg(wraps_file_calls)");
    let target = |part| std::env::var(format!("CARGO_CFG_TARGET_{part}")).unwrap_or_default();
    if target("OS") == "linux" {
        // See `exit.rs`.
        println!("cargo:rustc-cdylib-link-arg=-Wl,--wrap=__cxa_atexit");
        // Under other flags than those of `scripts/setup/rocksdb.mjs`, RocksDB may call these by other names.
        println!("cargo::rerun-if-env-changed=ROCKERY_OWN_ROCKSDB");
        if std::env::var_os("ROCKERY_OWN_ROCKSDB").is_some() {
            println!("cargo:rustc-cdylib-link-arg=-Wl,--wrap=open,--wrap=pread,--wrap=readahead");
            println!("cargo::rustc-cfg=wraps_file_calls");
        }
    }
}
