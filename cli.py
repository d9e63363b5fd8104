"""The `rejoinder` command. Each command imports its own work, so that `--help` stays quick."""

import sys
from pathlib import Path

# Installed, this folder is the package `rejoinder`, whose modules go by their short names.
sys.path.insert(0, str(Path(__file__).resolve().parent))

import click

from core.errors import RejoinderError
from settings import CannotStart, Settings

_generate_password = click.option(
    "--generate-password", "generate", is_flag=True, help="Generate a password, and print it."
)


def _show_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        import tomllib
        from importlib.metadata import version

        source = Path(__file__).resolve().with_name("pyproject.toml")  # only in a checkout
        project = tomllib.loads(source.read_text())["project"] if source.exists() else None
        click.echo(f"rejoinder {project['version'] if project else version('rejoinder')}")
        context.exit()


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.option(
    "--version", is_flag=True, expose_value=False, callback=_show_version, help="Show the release."
)
def rejoinder() -> None:
    """Run and operate Rejoinder. Settings come from the environment and ./.env."""


@rejoinder.command()
def serve() -> None:
    """Start the server."""
    from commands.serving import become_gunicorn

    become_gunicorn()


@rejoinder.command()
def quickstart() -> None:
    """Start the server with a key, to try it out.

    It runs the GGUF model of REJOINDER_TRIAL_MODEL. Without that and without a provider, it
    downloads a small one.
    """
    settings = _begin(quiet=False)
    from commands.serving import become_gunicorn
    from commands.trial.quickstart import prepare

    click.echo(prepare(settings))
    become_gunicorn()


@rejoinder.command()
def migrate() -> None:
    """Create the tables, or bring them up to date.

    It refuses the settings that a server would, so run it before a reload.
    """
    settings = _begin()
    from commands import database
    from schemas.chat.mobile import named_tools

    named_tools(settings.tools_file)
    applied = database.migrate(settings)
    click.echo("\n".join(f"Applied {name}." for name in applied) or "The database is up to date.")


@rejoinder.command()
@click.option("--live", is_flag=True, help="Also call each model. Its vendor charges for that.")
@click.option("--model", "models", multiple=True, help="Call only this one. May be repeated.")
def doctor(live: bool, models: tuple[str, ...]) -> None:
    """Check the settings, database, Redis, sign-in and providers.

    Says what to fix, and exits with 1 if anything is broken. It changes nothing.
    """
    settings = _begin()
    from commands.doctor import report

    sys.exit(0 if report(settings, live or bool(models), models) else 1)


@rejoinder.command()
@click.argument("email")
@click.option("--name", help="The name to show.")
@click.option("--admin", is_flag=True, help="May manage users, providers and models.")
@_generate_password
def create_user(email: str, name: str | None, admin: bool, generate: bool) -> None:
    """Create a user.

    The password is asked for, or read from standard input if that is not a terminal.
    """
    settings = _begin()
    from commands import accounts

    accounts.create_user(settings, email, name, admin, generate)


@rejoinder.command()
@click.argument("email")
@_generate_password
def reset_password(email: str, generate: bool) -> None:
    """Set a user's password, and end their logins.

    The password is asked for, or read from standard input if that is not a terminal.
    """
    settings = _begin()
    from commands import accounts

    accounts.reset_password(settings, email, generate)


@rejoinder.command()
@click.argument("email")
@click.option("--name", required=True, help="The name of the key's project.")
@click.option("--admin", is_flag=True, help="May manage providers and models.")
def create_key(email: str, name: str, admin: bool) -> None:
    """Create a project for a user, and print its API key."""
    settings = _begin()
    from commands import accounts

    accounts.create_key(settings, email, name, admin)


@rejoinder.command()
def move_to_mysql() -> None:
    """Copy the embedded database to MySQL.

    It goes from REJOINDER_DATA_DIR to the empty database at DATABASE_URL. Stop the server first.
    """
    settings = _begin()
    from commands.moving import move

    move(settings)


@rejoinder.command()
def rotate_secret() -> None:
    """Encrypt provider keys and tool servers' headers under a new secret.

    Set REJOINDER_SECRET_KEY to the new one and REJOINDER_FALLBACK_SECRET_KEY to the old. With
    neither, the generated secret of embedded mode is replaced: stop the server first.
    """
    settings = _begin()
    from commands.rotation import rotate

    click.echo(rotate(settings))


def _begin(quiet: bool = True) -> Settings:
    """Comes before a command's imports, as gevent must patch first."""
    settings = Settings.load()
    from gevent import monkey

    monkey.patch_all()
    from core import logs

    logs.configure("critical" if quiet else settings.log_level)
    return settings


def main() -> None:
    try:
        rejoinder(prog_name="rejoinder", standalone_mode=False)
    except click.ClickException as error:
        click.echo(error.format_message(), err=True)
        sys.exit(error.exit_code)
    except click.Abort:
        sys.exit("Interrupted.")
    except (CannotStart, RejoinderError) as error:
        sys.exit(" ".join(str(getattr(error, "cause", error)).split()))


if __name__ == "__main__":
    main()
