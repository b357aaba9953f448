"""All that a program can rely on, read through the public interface alone."""

import inspect
import json
import re
import subprocess
import sys

import hfcast

COMMANDS = "init forecast update run compare explore datasets cache schema completion".split()  # noqa: SIM905


def printed(*arguments):
    command = [sys.executable, "-m", "hfcast", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def flags():
    return {
        f"{command} {flag}"
        for command in COMMANDS
        for flag in re.findall(r"(?<![\w-])--?[a-z][\w-]*", printed(command, "--help"))
    }


def config_keys():
    """Each key's path, and each word that a key accepts. Typed entries stand under their type."""
    schema = json.loads(printed("schema"))

    def walk(node, path):
        node = schema["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node
        yield from (f"{path}={word}" for word in node.get("enum", ()))
        for part in (*node.get("anyOf", ()), *filter(None, [node.get("items")])):
            yield from walk(part, path)
        keys = node.get("properties", {})
        kind = keys.get("type", {})
        for name in kind.get("enum", [kind.get("const")]):
            for key, child in keys.items():
                place = ".".join(filter(None, [path, name, key]))
                yield place
                yield from walk(child, place)

    return set(walk(schema, ""))


def python_names():
    names = set(hfcast.__all__)
    for name in hfcast.__all__:
        value = getattr(hfcast, name)
        if callable(value) and not name.endswith("Error"):
            names |= {f"{name}({word})" for word in inspect.signature(value).parameters}
        if inspect.isclass(value) and not name.endswith("Error"):
            names |= {f"{name}.{word}" for word in dir(value) if not word.startswith("_")}
    # What pydantic lends a model is pydantic's to change, and a field may have no class attribute.
    lent = {f"Model.{word}" for word in dir(hfcast.Model.__mro__[-2])}
    fields = {re.sub(r"\((.*)\)", r".\1", name) for name in names}
    return (names | fields) - lent


def result_columns(*results):
    return {
        f"{each.manifest['kind']} {name}.{column}"
        for each in results
        for name in each.table_names
        for column in each.table(name)
    } | {f"{each.manifest['kind']} run.json {key}" for each in results for key in each.manifest}


def every_kind_of_result(config):
    options = {"jobs": 1, "cache": False}
    run = hfcast.run(config, **options)
    future = hfcast.forecast(config, timing={"repeats": 0}, **options)
    return run, future, hfcast.explore(config, jobs=1), hfcast.compare(run, future)
