"""The entry point of `mc-planner`, and of `python -m mc_planner`."""

import gc
import signal

from .cli.interrupts import exit_on_interrupt


def main() -> None:
    usual = signal.getsignal(signal.SIGINT)
    exit_on_interrupt()
    gc.disable()  # Imports make no garbage, and looking for it takes a fifth of their time.
    from .cli import main as command_line

    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGINT, usual)
    command_line.main()


if __name__ == "__main__":
    main()
