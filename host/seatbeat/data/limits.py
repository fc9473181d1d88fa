"""How large an input may be. docs/inputs.md states these."""

MIB = 2**20

# A day of six seat channels at 2 kHz is about 10 GB as text. Such files are streamed.
STREAMED_BYTES = 32 * 1024 * MIB
# For what has to be held whole, such as JSON. A week of intervals is under 30 MB in any format.
HELD_BYTES = 256 * MIB
# Excel's million rows of seven columns unpack to about 300 MB.
WORKBOOK_BYTES = 1024 * MIB
ANNOTATION_BYTES = 64 * MIB  # two bytes a beat, so a week is 2 MB
# Recordings pack 3 to 40 times; a file made to exhaust its reader packs about 1,000 times.
PACKING_RATIO = 100
FREELY_PACKED_BYTES = 64 * MIB
ROW_BYTES = MIB // 4
# A list on one line, or one XML tag or text. A week of intervals is 4 MB like this.
LINE_BYTES = 32 * MIB
# Of anything but a waveform: 31 days at 240 bpm are 11 million beats.
ROWS = 16_000_000
XML_DEPTH = 64


def in_words(size_bytes: int) -> str:
    for unit, size in (("GiB", 1024 * MIB), ("MiB", MIB)):
        if size_bytes >= size:
            return f"{size_bytes / size:g} {unit}"
    return f"{size_bytes / 1024:g} KiB"
