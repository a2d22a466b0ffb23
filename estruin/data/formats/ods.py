"""What calamine does not tell of an .ods sheet: its error cells and its currencies."""

import io
import re
import zipfile
from itertools import product
from xml.etree import ElementTree

from estruin.data.parsing.currencies import first_other


def _attribute(element: ElementTree.Element, name: str) -> list[str]:
    """The values of an attribute in any namespace."""
    return [value for key, value in element.items() if key.endswith("}" + name)]


def _span(element: ElementTree.Element, start: int, repeats: str) -> range:
    return range(start, start + int(next(iter(_attribute(element, repeats)), 1)))


def hidden_marks(archive: zipfile.ZipFile, name: str) -> dict[tuple[int, int], str]:
    """By row and column from 0: the text of each error cell, and each currency if there are several."""
    content = archive.read("content.xml")
    mixed = first_other(sign.decode() for sign in set(re.findall(rb':currency="(\w+)"', content)))
    if mixed is None and b':value-type="error"' not in content:
        return {}
    marks: dict[tuple[int, int], str] = {}
    wanted, rows = False, range(0)
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            wanted, rows = _attribute(element, "name") == [name], range(0)
        elif event == "end" and element.tag.endswith("}table-row"):
            rows, columns = _span(element, rows.stop, "number-rows-repeated"), range(0)
            for cell in element if wanted else ():
                columns = _span(cell, columns.stop, "number-columns-repeated")
                if "error" in _attribute(cell, "value-type"):
                    marks.update(
                        dict.fromkeys(product(rows, columns), "#" + "".join(cell.itertext()).strip("# \n"))
                    )
                elif mixed and (currency := _attribute(cell, "currency")):
                    marks.update(dict.fromkeys(product(rows, columns), currency[0]))
            element.clear()
    return marks
