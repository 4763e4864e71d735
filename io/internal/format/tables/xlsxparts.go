package tables

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/compress"
)

// A workbook is a zip archive of XML files, which are called its parts. This file finds parts and checks them.

// damagedWorkbook is the error for damage whose place is known.
func damagedWorkbook(place string, cause error) error {
	reason := cause.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](cause); ok {
		// The line number would not help, since a part is usually one long line.
		reason = "malformed XML: " + syntax.Msg
	}
	return fmt.Errorf("the workbook is damaged in %s (%s); download or export it again", place, words.Clip(reason, 200))
}

// checkParts verifies the name and the checksum of every part, both of which excelize takes on trust.
// A file that is no zip archive at all is left for excelize to refuse.
func checkParts(ctx context.Context, workbook []byte) error {
	archive, _ := zip.NewReader(bytes.NewReader(workbook), int64(len(workbook)))
	if archive == nil {
		return nil
	}
	for _, part := range archive.File {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := checkPart(workbook, part); err != nil {
			return damagedWorkbook("its part "+words.Quote(part.Name), err)
		}
	}
	return nil
}

func checkPart(workbook []byte, part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	if _, err := io.Copy(io.Discard, content); err != nil {
		return err
	}
	start, err := part.DataOffset()
	if err != nil {
		return err
	}
	if start > int64(len(workbook)) || !endsWithLocalHeader(workbook[:start], part.Name) {
		return errors.New("the archive's directory has another name for it than its own header")
	}
	return nil
}

// endsWithLocalHeader reports whether data ends with the zip header of a file of this name. No checksum covers
// a name, but an archive stores it twice. A damaged name would make a part, such as the styles, seem absent.
//
// The header has 30 fixed bytes, which end with two lengths: of the name, and of the extra bytes after the name.
func endsWithLocalHeader(data []byte, name string) bool {
	const fixed = 30
	withSlashes := func(name string) string { return strings.ReplaceAll(name, `\`, "/") }
	for extra := 0; extra <= math.MaxUint16 && fixed+len(name)+extra <= len(data); extra++ {
		header := data[len(data)-fixed-len(name)-extra:]
		if compress.StartsLikeZip(header) && int(binary.LittleEndian.Uint16(header[fixed-2:])) == extra {
			return withSlashes(string(header[fixed:fixed+len(name)])) == withSlashes(name)
		}
	}
	return false
}

// sharedParts has the names, in lower case, of the parts that excelize parses whichever sheet is read.
var sharedParts = []string{
	"[content_types].xml", "_rels/.rels", "xl/_rels/workbook.xml.rels", "xl/workbook.xml",
	"xl/calcchain.xml", "xl/sharedstrings.xml", "xl/styles.xml", "xl/theme/theme1.xml",
}

// locateDamage adds a place to an error of excelize, which does not say in which part it met malformed XML.
// The book may be nil or only partly opened.
func locateDamage(book *excelize.File, cause error) error {
	located := compress.Damaged(cause)
	syntax, ok := errors.AsType[*xml.SyntaxError](cause)
	if book == nil || !ok {
		return located
	}
	book.Pkg.Range(func(key, _ any) bool {
		name := key.(string)
		if !slices.Contains(sharedParts, strings.ToLower(name)) {
			return true
		}
		decoder := partDecoder(book, name)
		var err error
		for err == nil {
			_, err = decoder.Token()
		}
		if err.Error() != syntax.Error() {
			return true
		}
		located = damagedWorkbook(fmt.Sprintf("its part %s, at byte %d", words.Quote(name), decoder.InputOffset()), err)
		return false
	})
	return located
}

// Part returns the content of a part, or nil if there is none of that name.
func Part(book *excelize.File, name string) []byte {
	stored, _ := book.Pkg.Load(name)
	content, _ := stored.([]byte)
	return content
}

func partDecoder(book *excelize.File, name string) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(Part(book, name)))
	decoder.CharsetReader = book.CharsetReader
	return decoder
}

// A Relationship is a link from one part to another.
type Relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// RelationshipsPart returns the name of the part that lists another part's links.
func RelationshipsPart(source string) string {
	folder, file := path.Split(source)
	return folder + "_rels/" + file + ".rels"
}

// Relationships returns the links of a part, or of the whole archive if source is empty.
// Each target is the full name of a part.
func Relationships(book *excelize.File, source string) ([]Relationship, error) {
	var list struct{ Relationship []Relationship }
	name := RelationshipsPart(source)
	if err := partDecoder(book, name).Decode(&list); err != nil && !errors.Is(err, io.EOF) {
		return nil, damagedWorkbook("its part "+words.Quote(name), err)
	}
	for i, link := range list.Relationship {
		target := strings.ReplaceAll(link.Target, `\`, "/")
		if !path.IsAbs(target) {
			target = path.Join(path.Dir(source), target)
		}
		list.Relationship[i].Target = strings.TrimPrefix(path.Clean(target), "/")
	}
	return list.Relationship, nil
}

// WorkbookPart returns the name of the part that lists the sheets.
func WorkbookPart(book *excelize.File) (string, error) {
	links, err := Relationships(book, "")
	if err != nil {
		return "", err
	}
	for _, link := range links {
		if path.Base(link.Type) == "officeDocument" {
			return link.Target, nil
		}
	}
	return "", compress.Damaged(errors.New("it has no list of sheets"))
}

// PartName returns the name of the part that holds the sheet's cells.
func (s *Sheet) PartName() (string, error) {
	workbook, err := WorkbookPart(s.File)
	if err != nil {
		return "", err
	}
	links, err := Relationships(s.File, workbook)
	if err != nil {
		return "", err
	}
	for _, sheet := range s.WorkBook.Sheets.Sheet {
		for _, link := range links {
			if sheet.Name == s.Name && link.ID == sheet.ID {
				return link.Target, nil
			}
		}
	}
	return "", damagedWorkbook("the sheet "+words.Quote(s.Name), errors.New("its part is missing"))
}
