"""Keeps the comparison command from rotting. Its own figures need the machine to themselves."""

from benchmarks import speed


def test_the_speed_command_runs(capsys):
    assert speed.main(["--quick"]) == 0
    assert "EvoBandits" in capsys.readouterr().out
