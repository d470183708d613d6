"""`edgeflow examples`."""

from pathlib import Path

import click

from edgeflow_cli.bundled import DATA
from edgeflow_cli.cli import options, terminal


@click.command(epilog=options.example("examples"))
@click.argument("folder", type=click.Path(path_type=Path, file_okay=False), default="data/examples")
def examples(folder: Path) -> None:
    """Copy the example networks to FOLDER, by default data/examples.

    Files that are there already are left alone.
    """
    from edgeflow_cli.formats.writers.output import write_files

    shipped = {folder / path.name: path for path in sorted((DATA / "examples").iterdir())}
    write_files({path: ours.read_bytes() for path, ours in shipped.items() if not path.exists()})
    terminal.say(f"In {folder}: {', '.join(path.name for path in shipped)}")
