package tables

import (
	"bytes"
	"encoding/xml"
	"slices"
	"testing"
)

const plainSheet = `<?xml version="1.0" encoding="UTF-8"?>
<x:worksheet xmlns:x="a"><x:sheetData><x:row r="1" x14ac:dyDescent="0.25">
<c r="A1" s="1" t="s"><v>1</v></c><c r="B1" /><c r="C1"><f>A1&amp;"]]"</f><v></v></c></x:row>
<row r="3"><c t="inlineStr"><is><t xml:space="preserve">é&#233;&#xA;&lt;</t></is></c></row>
</x:sheetData></x:worksheet>`

// The fast path must never accept a sheet that encoding/xml refuses.
func TestPlainlySoundAgreesWithTheParser(t *testing.T) {
	if !plainlySound([]byte(plainSheet), &sheetScanner{sharedStrings: 2}) {
		t.Fatal("a plain sheet does not take the fast path")
	}
	compare := func(sheet []byte) {
		if !plainlySound(sheet, &sheetScanner{sharedStrings: 2}) {
			return
		}
		scanner := sheetScanner{sharedStrings: 2}
		if err := scanner.scan(xml.NewDecoder(bytes.NewReader(sheet))); err != nil {
			t.Errorf("accepted despite %v: %q", err, sheet)
		}
	}
	sheet := []byte(plainSheet)
	for at := range sheet {
		compare(sheet[:at])
		compare(slices.Concat(sheet[:at], sheet[at+1:]))
		for _, c := range []byte("<>/&;#:=\"' ]!?-x09\x00\x0b\xff") {
			compare(slices.Concat(sheet[:at], []byte{c}, sheet[at:]))
			compare(slices.Concat(sheet[:at], []byte{c}, sheet[at+1:]))
		}
	}
}
