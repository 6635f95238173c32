import os
import threading

from rig.cli.printer import Printer


def test_a_full_pipe_holds_nobody_up_and_keeps_the_last_line(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    reading = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    os.set_blocking(reading, True)
    with os.fdopen(reading) as reader, path.open("w") as stream:
        printer = Printer(stream)
        for number in range(30_000):
            printer.print(f"{number:40}")
        closer = threading.Thread(target=printer.close)
        closer.start()
        numbers = []
        while numbers[-1:] != [29_999]:
            numbers.append(int(reader.readline()))
        closer.join()
    assert numbers == sorted(numbers) and len(numbers) < 15_000
