package input

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/index"
)

// readable has the starts of the binary formats that are read. A workbook is a zip archive.
var readable = map[string][]string{
	"parquet": {"PAR1\x15"}, "arrow": {"ARROW1\x00\x00", "\xff\xff\xff\xff"}, "xlsx": {"PK\x03\x04"}, NPY: {"\x93NUMPY"},
}

// BinaryFormat returns the format of a file that is not text, by its start, or "".
func BinaryFormat(head []byte) string {
	for format, starts := range readable {
		if slices.ContainsFunc(starts, func(start string) bool { return bytes.HasPrefix(head, []byte(start)) }) {
			return format
		}
	}
	return ""
}

// A foreign format is one that users have, and that is neither read nor written.
type foreign struct {
	name, remedy string
	extensions   []string
	// Its files have the mark at their start, or within so many bytes of that.
	mark   string
	within int
}

const pdfMark = "%PDF-"

const asTable, asSheet, unpack = "save it as Parquet or CSV", "save it as .xlsx or CSV", "unpack it first"

var foreigners = []foreign{
	{"an Excel 97-2003 workbook (.xls), or one with a password", "save it as .xlsx or CSV, without a password", []string{".xls"}, "\xd0\xcf\x11\xe0", 0},
	{"an OpenDocument spreadsheet (.ods)", asSheet, []string{".ods"}, "vnd.oasis.opendocument.spreadsheet", 128},
	{"a binary Excel workbook (.xlsb)", asSheet, []string{".xlsb"}, "workbook.bin", 4096},
	{"an ORC file", asTable, []string{".orc"}, "ORC", 0},
	{"an Avro file", asTable, []string{".avro"}, "Obj\x01", 0},
	{"a Feather file of version 1", "save it again as Feather, or as Parquet", nil, "FEA1", 0},
	{"an SQLite database", "export the table as CSV", []string{".sqlite", ".sqlite3"}, "SQLite format 3", 0},
	{"an HDF5 file", asTable, []string{".h5", ".hdf5"}, "\x89HDF", 0},
	{"a Python pickle", asTable, []string{".pkl"}, "\x80\x04\x95", 0},
	{"a Python pickle", asTable, []string{".pickle"}, "\x80\x05\x95", 0},
	{"a MATLAB file", "save the matrix as .mtx", nil, "MATLAB 5", 0},
	{safetensors, asMatrix, nil, "\x00\x00\x00\x00{\"", 4},
	{"a PDF", "extract its text first", []string{".pdf"}, pdfMark, 0},
	{"a tar archive", unpack, []string{".tar", ".tgz"}, "\x00ustar", 256},
	{"a 7-Zip archive", unpack, []string{".7z"}, "7z\xbc\xaf", 0},
	{"a RAR archive", unpack, []string{".rar"}, "Rar!\x1a", 0},
	{"LZ4 data", unpack, []string{".lz4"}, "\x04\x22\x4d\x18", 0},
}

// RefuseForeign names a file's format and what to save it as, if its start is that of a well-known format that is not read.
func RefuseForeign(head []byte) error {
	if bytes.HasPrefix(head, []byte(index.Magic)) {
		return errors.New("it is an index; give it as --history, or as --against with no other kind of file")
	}
	for _, f := range foreigners {
		// A text may start with "ORC" too, but has no zero byte.
		if bytes.Contains(head[:min(len(head), f.within+len(f.mark))], []byte(f.mark)) && (f.mark == pdfMark || bytes.IndexByte(head, 0) >= 0) {
			return fmt.Errorf("it is %s, which cannot be read; %s", f.name, f.remedy)
		}
	}
	return nil
}

// ForeignExtension reports whether an extension is that of such a format, or of NumPy's archives, which are only read.
func ForeignExtension(extension string) bool {
	return extension == ".npz" || slices.ContainsFunc(foreigners, func(f foreign) bool { return slices.Contains(f.extensions, extension) })
}
