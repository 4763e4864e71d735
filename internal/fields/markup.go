package fields

import (
	"bytes"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

// AppendWithoutMarkup appends the text that a reader of some HTML would see: without tags, comments,
// scripts and styles, and with its entities decoded. A tag that separates words becomes a space.
func AppendWithoutMarkup(out, markup []byte) []byte {
	if bytes.IndexByte(markup, '<') < 0 && bytes.IndexByte(markup, '&') < 0 {
		return append(out, markup...)
	}
	tokens := html.NewTokenizer(bytes.NewReader(markup))
	tokens.AllowCDATA(true)
	start := len(out)
	hidden := false
	hasEndTags := bytes.Contains(markup, []byte("</"))
	for {
		kind := tokens.Next()
		if kind == html.StartTagToken && !hasEndTags && !isSurelyTag(tokens.Raw()) {
			out = append(out, tokens.Raw()...)
			continue
		}
		switch kind {
		case html.ErrorToken: // The text is in memory, so this is its end. A tag that is still open there was none.
			return append(out, tokens.Raw()...)
		case html.TextToken:
			if !hidden {
				out = append(out, tokens.Text()...)
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			name, _ := tokens.TagName()
			element := atom.Lookup(name)
			hidden = kind == html.StartTagToken && (element == atom.Script || element == atom.Style)
			if !hidden { // Otherwise the tags within <noscript> and <iframe> would pass for text.
				tokens.NextIsNotRawText()
			}
			if !isInline(element) && len(out) > start && out[len(out)-1] != ' ' {
				out = append(out, ' ')
			}
		}
	}
}

// isSurelyTag tells <br> and <img src=x> from what plain texts have, as in "a<b and b>c" and "vector<int>".
func isSurelyTag(tag []byte) bool {
	name, attributes, _ := bytes.Cut(bytes.ToLower(bytes.Trim(tag, "<> ")), []byte(" "))
	return bytes.Contains(tag, []byte(`="`)) ||
		atom.Lookup(name) != 0 && (len(attributes) == 0 || bytes.ContainsRune(attributes, '='))
}

// isInline reports whether an element may stand within a word.
func isInline(element atom.Atom) bool {
	switch element {
	case atom.A, atom.Abbr, atom.B, atom.Bdi, atom.Bdo, atom.Big, atom.Cite, atom.Code, atom.Data, atom.Del,
		atom.Dfn, atom.Em, atom.Font, atom.I, atom.Ins, atom.Kbd, atom.Mark, atom.Nobr, atom.Q, atom.S, atom.Samp,
		atom.Small, atom.Span, atom.Strike, atom.Strong, atom.Sub, atom.Sup, atom.Time, atom.Tt, atom.U, atom.Var,
		atom.Wbr:
		return true
	}
	return false
}

// FindMarkup returns where a text shows that it is HTML, by a closing tag, a line break or a document type,
// or else -1. It runs on every row, so it looks only at the start.
func FindMarkup(text []byte) int {
	const searchedBytes, longestTag = 1024, len("/blockquote>")
	text = text[:min(len(text), searchedBytes)]
	for at := 0; ; at++ {
		skipped := bytes.IndexByte(text[at:], '<')
		if skipped < 0 {
			return -1
		}
		at += skipped
		tag := text[at+1 : min(len(text), at+1+longestTag)]
		end := bytes.IndexAny(tag, "> ")
		if end > 0 && showsHTML(bytes.ToLower(tag[:end])) {
			return at
		}
	}
}

func showsHTML(tag []byte) bool {
	switch string(tag) {
	case "!doctype", "html", "br", "br/":
		return true
	}
	name, closes := bytes.CutPrefix(tag, []byte("/"))
	element := atom.Lookup(name)
	// Language models end their texts with </s>.
	return closes && element != 0 && element != atom.S
}
