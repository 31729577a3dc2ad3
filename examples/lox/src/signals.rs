//! Puts off the signals that end the process. A thread waits for them, so a run pays nothing.

use std::io;

/// Has `last_act` done when Ctrl-C, `kill` or a hang-up comes. The process then ends by that signal.
#[cfg(unix)]
pub fn before_death(last_act: fn()) -> io::Result<()> {
    use std::sync::mpsc;
    use std::time::Duration;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    /// How long a reader that has stalled can delay a signal that nobody is there to repeat.
    const GRACE: Duration = Duration::from_secs(2);

    let thread = || std::thread::Builder::new().stack_size(64 << 10);
    let (report, reported) = mpsc::channel();
    thread().spawn(move || {
        let mut signals = match Signals::new([SIGINT, SIGTERM, SIGHUP].into_iter().filter(is_fatal))
        {
            Ok(signals) => signals,
            Err(error) => return report.send(Err(error)),
        };
        report.send(Ok(()))?;
        let Some(signal) = signals.forever().next() else { return Ok(()) };
        let end = move || {
            last_act();
            let _ = emulate_default_handler(signal);
        };
        match thread().spawn(end) {
            Ok(_) if signal == SIGINT => _ = signals.forever().next(),
            Ok(_) => std::thread::sleep(GRACE),
            Err(_) => end(),
        }
        let _ = emulate_default_handler(signal);
        Ok(())
    })?;
    reported.recv().map_err(io::Error::other)?
}

#[cfg(not(unix))]
pub fn before_death(_: fn()) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// `nohup` ignores a signal, and the REPL has its own use for Ctrl-C.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_fatal(&signal: &libc::c_int) -> bool {
    // SAFETY: zeros are a valid action, and the call only reads the current one into it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_DFL
    }
}
