"""Writes a report, and reads back what it holds."""

import json
import re


def written(result, folder, **options):
    path = folder / "report.html"
    result.report(path, **options)
    return path


def data_of(result, folder, **options):
    return data_in(written(result, folder, **options))


def data_in(path):
    """Return the page's data, with the columns by name and options in place of their indices."""
    data = json.loads(re.search('id="data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])
    for column in data["columns"]:
        options = column.get("options")
        data[column["name"]] = [
            options[int(v)] if options and v is not None else v for v in column["values"]
        ]
    return data
