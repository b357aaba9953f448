"""The commands that look after datasets, the cache, editors and shells."""

import click

from hfcast.core.errors import InputError, suggest


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--download", is_flag=True, help="Download the named datasets, or all that are absent."
)
def datasets(names: tuple[str, ...], download: bool) -> None:
    """List the built-in datasets, or download them."""
    from hfcast.cli.terminal import Terminal
    from hfcast.reading.datasets.catalogue import DATASETS
    from hfcast.reading.datasets.download import fetch, is_present

    for name in names:
        if name not in DATASETS:
            raise InputError(f"unknown dataset '{name}'. {suggest(name, DATASETS)}")
    problems = []
    with Terminal() as terminal:
        for dataset in (DATASETS[name] for name in names or DATASETS):
            try:
                if download:
                    fetch(dataset, terminal.progress)
            except InputError as error:
                problems.append(str(error))
            status = "present" if is_present(dataset) else "not downloaded"
            terminal.write(f" ({status})", lead=dataset.name, style="bold")
            terminal.write(f"  {dataset.description}")
            terminal.note(f"  {dataset.credit}")
    if problems:
        raise InputError("\n".join(problems))


@click.command()
@click.option("--clear", is_flag=True, help="Delete every cached fit.")
def cache(clear: bool) -> None:
    """Show or clear the cache of fits."""
    from hfcast.workers.cache import cache_file, clear_cache

    try:
        path = cache_file()
        if clear:
            clear_cache()
        megabytes = path.stat().st_size / 1024**2 if path.exists() else 0
    except OSError as error:
        raise InputError(
            f"{error.filename or 'The cache'}: {error.strerror}. "
            "Set HFCAST_CACHE to a folder of your own."
        ) from error
    click.echo(f"{path}: {megabytes:,.1f} MB")


@click.command()
def schema() -> None:
    """Print the config's JSON Schema, for editors."""
    import json

    from hfcast.config.json_schema import json_schema

    click.echo(json.dumps(json_schema(), indent=2))


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a shell's completion script."""
    from click.shell_completion import shell_complete

    shell_complete(context.find_root().command, {}, "hfcast", "_HFCAST_COMPLETE", f"{shell}_source")
