"""Other programs' files, built from bytes or with libraries that icetank does not read with."""

import struct
import zipfile

import numpy as np


def workbook(path, **sheets):
    if path.suffix == ".xls":
        return _old_workbook(path, sheets)
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for line, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                value, style = value if isinstance(value, tuple) else (value, None)
                cell = sheet.cell(line, column, value)
                cell.number_format = style or cell.number_format
    book.save(path)
    return path


def _old_workbook(path, sheets):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                value, style = value if isinstance(value, tuple) else (value, "General")
                if value == "#DIV/0!":
                    sheet.row(line).set_cell_error(column, value)
                elif value is not None:
                    sheet.write(line, column, value, xlwt.easyxf(num_format_str=style))
    book.save(path)
    return path


def repacked(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name == part else content)
    return path


def catman(path, channels):
    """Each channel is a name, a unit, a step in ms, the bytes in a sample, and the values."""

    def text(words, length="h"):
        return struct.pack(f"<{length}", len(words)) + words.encode("cp1252")

    headers = data = b""
    for number, (name, unit, step, width, values) in enumerate(channels):
        extended = struct.pack("<dd124xB7x", 0, step, {8: 0, 4: 1, 2: 2}[width])
        headers += struct.pack("<hi", number, len(values)) + text(name) + text(unit) + text("")
        headers += struct.pack("<hhdi", 0, 8, 0, len(extended)) + extended
        headers += struct.pack("<3Bh", 0, 0, 0, 0) + text("") + text("", "i")
        values = np.asarray(values, float)
        if width == 2:
            data += struct.pack("<dd", values.min(), values.max())
            values = np.round((values - values.min()) / np.ptp(values) * 32767)
        data += values.astype({8: "<f8", 4: "<f4", 2: "<u2"}[width]).tobytes()
    count = len(channels)
    front = (
        text("Run 7") + text("") * 32 + struct.pack("<h", count) + bytes(8 + 4 * count) + headers
    )
    path.write_bytes(struct.pack("<hi", 5012, 6 + len(front)) + front + data)
    return path


def matlab_73(path, variables):
    """HDF5 behind MATLAB's header, with dimensions reversed and text as UTF-16."""
    import h5py

    def add(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), b"struct"
            for key, item in value.items():
                add(node, key, item)
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
            node, kind = group.create_dataset(name, data=codes), b"char"
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            links = [[add(store, f"{name}{n}", item).ref for n, item in enumerate(value)]]
            node, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), b"cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), b"double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\x00\x02IM")
    return path


def lvm(*segments, x_columns="No", separator="\t"):
    """Each segment is its X0 and its rows of time, drag and speed. The step is half a second."""
    lines = ["LabVIEW Measurement|", "Writer_Version|2", f"X_Columns|{x_columns}"]
    lines += ["***End_of_Header***|", "***Start_Special***", "1|2|3", "***End_Special***"]
    for start, rows in segments:
        lines += ["|", "Channels|2|", f"Samples|{len(rows)}|{len(rows)}", "Y_Unit_Label|kN|m/s"]
        lines += [f"X0|{start}|{start}", "Delta_X|0.5|0.5", "***End_of_Header***|"]
        lines += ["X_Value|Drag\\2C aft|speed|Comment", *("|".join(map(str, row)) for row in rows)]
    return "\r\n".join(lines).replace("|", separator)


def old_runs(folder):
    """Three runs in German text, whose two load cells read 10, 20 and 30 kgf above their zero."""
    time = np.arange(0, 30, 0.05)
    moving = (time > 4) & (time < 26)
    for number, name in enumerate(("V1.txt", "V2.txt", "Tag 2/V3.txt"), 1):
        load = 10 * number * moving + 0.05 * np.sin(9 * time)
        rows = np.column_stack([time, 500.0 * moving, 0.75 * load + 2, 0.25 * load])
        lines = [";".join(f"{value:.3f}" for value in row).replace(".", ",") for row in rows]
        text = "\r\n".join(["Zeit (s);Wagen (mm/s);F außen (kgf);F innen (kgf)", *lines, ""])
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode("cp1252"))
    (folder / "liesmich.txt").write_bytes(b"Modell 12\n")
    (folder / "Thumbs.db").write_bytes(b"\0")
    return folder
