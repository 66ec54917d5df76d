import os


def test_result(board):
    print(board.run(os.environ["COMMAND"]).stdout, flush=True)
