"""Usage: from_python.py labgrid|NOVABOOT DEVICE. Prints the milliseconds of 200 commands."""

import contextlib
import sys
import time


@contextlib.contextmanager
def labgrid(device):
    from labgrid import Target
    from labgrid.driver import SerialDriver, ShellDriver
    from labgrid.resource import RawSerialPort

    target = Target("board")
    RawSerialPort(target, None, port=device)
    SerialDriver(target, None)
    shell = ShellDriver(target, None, prompt=r"\$ ", login_prompt="login: ", username="root")
    target.activate(shell)
    yield shell.run_check


@contextlib.contextmanager
def plugin(program, device):
    from pytest_novaboot.turn import Turn

    with contextlib.closing(Turn(program, False)) as turn:
        yield turn.use([[f"--serial={device}", "--config=/dev/null"]])[0].run


driver, device = sys.argv[1:]
with labgrid(device) if driver == "labgrid" else plugin(driver, device) as run:
    for _ in range(200):
        start = time.perf_counter()
        run("true")
        print((time.perf_counter() - start) * 1000)
