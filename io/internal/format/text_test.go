package format_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

const (
	cleanCSV  = "id,text\n007,Café Noir\n8,\"a, \"\"b\"\"\"\n"
	cleanRows = `007=Café Noir|8=a, "b"`
)

func encoded(e encoding.Encoding, text string) string {
	out, _ := e.NewEncoder().String(text)
	return out
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	samples := map[string]sample{
		"upper-case extension": {name: "A.CSV", content: cleanCSV},
		"tsv":                  {name: "a.tsv", content: "id\ttext\n007\tCafé Noir\n8\ta, \"b\"\n"},
		"no extension":         {name: "a", content: cleanCSV},
		"header_row":           {name: "a.csv", content: "x,y\n" + cleanCSV, Options: input.Options{HeaderRow: 2}},
		"no header":            {name: "a.csv", content: cleanCSV[8:], Options: input.Options{HeaderRow: input.NoHeader, IDField: "1"}},
		"named encoding":       {name: "a.csv", content: encoded(charmap.Macintosh, cleanCSV), Options: input.Options{Encoding: "macroman"}},
	}
	for name, content := range map[string]string{
		"clean":               cleanCSV,
		"byte-order mark":     charset.UTF8BOM + cleanCSV,
		"UTF-16":              encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanCSV),
		"UTF-16 without mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanCSV),
		"Windows-1252":        encoded(charmap.Windows1252, cleanCSV),
		"CRLF":                strings.ReplaceAll(cleanCSV, "\n", "\r\n"),
		"CR":                  strings.ReplaceAll(cleanCSV, "\n", "\r"),
		"no final newline":    strings.TrimSuffix(cleanCSV, "\n"),
		"semicolons":          "id;text\n007;Café Noir\n8;a, \"b\"\n",
		"tabs":                "id\ttext\n007\tCafé Noir\n8\ta, \"b\"\n",
		"pipes":               "id|text\n007|Café Noir\n8|a, \"b\"\n",
		"sep line":            "sep=~\nid~text\n007~Café Noir\n8~a, \"b\"\n",
		"title":               "Customer list\n\n" + cleanCSV,
		"title with a comma":  "Customers, March\n" + cleanCSV,
		"padded title":        "Customer list,\n,\n" + cleanCSV,
		"blank rows":          "\n" + strings.ReplaceAll(cleanCSV, "\n", "\n\n,\n \n"),
		"header in capitals":  strings.Replace(cleanCSV, "id,text", " ID , Text ", 1),
		"trailing delimiters": strings.ReplaceAll(cleanCSV, "\n", ",\n"),
		"gzip of two members": compressed(t, ".gz", cleanCSV[:13], cleanCSV[13:]),
		"zstd":                compressed(t, ".zst", cleanCSV),
	} {
		samples[name] = sample{name: "a.csv", content: content}
	}
	for name, s := range samples {
		s.want = cleanRows
		samples[name] = s
	}
	checkRows(t, samples)
}

func TestTexts(t *testing.T) {
	checkRows(t, map[string]sample{
		"quoted newline":        {"a.csv", "id,text\n1,\"a\nb\"\n2,c\n", input.Options{}, "1=a\nb|2=c"},
		"stray quote":           {"a.csv", "id,text\n1,a 5\" disk\n2,\"Big\" Al\n3,c\n", input.Options{}, `1=a 5" disk|2="Big" Al|3=c`},
		"rows go by number":     {"a.csv", "name\nx\n\ny\n", input.Options{}, "1=x|2=y"},
		"a short row":           {"a.csv", "id,text\n1\n2,b\n", input.Options{}, "1=|2=b"},
		"several text fields":   {"a.csv", "id,a,b\n1,x,y\n", input.Options{TextField: "b,a"}, "1=y x"},
		"one stray zero":        {"a.csv", "id,text\n1,x\x00\n", input.Options{}, "1=x\x00"},
		"only a header":         {"a.csv", "id,text\n", input.Options{}, ""},
		"an empty file":         {"a.csv", "", input.Options{}, ""},
		"lines keep numbers":    {"a.txt", "x\r\n\r\ny", input.Options{}, "1=x|3=y"},
		"a long number as id":   {"a.jsonl", `{"id": 1234567890123456789, "text": "x"}`, input.Options{}, "1234567890123456789=x"},
		"null and missing text": {"a.jsonl", "{\"id\":\"a\",\"text\":null}\n\n{\"id\":\"b\"}\n", input.Options{}, "a=|b="},
		"escapes":               {"a.jsonl", `{"text": "\u00e9\ud83d\ude42\n\"", "Id": "a,b"}`, input.Options{}, "a,b=é🙂\n\""},
		"nested fields":         {"a.jsonl", `{"k": {"n": 5}, "a": {"b": "x"}, "tags": ["y", "z"]}`, input.Options{IDField: "k.n", TextField: "a.b,tags"}, "5=x y z"},
		"an array":              {"a.json", "[\n {\"id\": 1,\n  \"text\": \"]\"},\n {\"id\": 2, \"text\": \"y\"}\n]\n", input.Options{}, "1=]|2=y"},
		"an array of strings":   {"a.json", `["x", "y"]`, input.Options{}, "1=x|2=y"},
		"lines named .json":     {"a.json", "{\"text\": \"x\"}\n{\"text\": \"y\"}\n", input.Options{}, "1=x|2=y"},
	})
}

func TestAFirstRowLongerThanTheHead(t *testing.T) {
	long := strings.Repeat("x", 3*input.HeadBytes)
	bare, headed := "1,"+long+",a\n2,y,b\n", "id,"+long+",text\n1,x,a\n2,y,b\n"
	third := input.Options{HeaderRow: input.NoHeader, TextField: "3"}
	samples := map[string]sample{"a quoted field of many lines": {"a.csv", "1,\"\n" + long + "\",a\n2,y,b\n", third, "1=a|2=b"}}
	wide := "Customers, March\n\nid," + strings.Repeat("column,", input.HeadBytes/4) + "text\n1," + strings.Repeat(",", input.HeadBytes/4) + "a\n"
	samples["below a title"] = sample{"a.csv", wide, input.Options{}, "1=a"}
	samples["at header_row"] = sample{"a.csv", "Customers\n" + headed, input.Options{HeaderRow: 2}, "1=a|2=b"}
	for name, saved := range map[string]func(string) string{
		"plain":           func(text string) string { return text },
		"byte-order mark": func(text string) string { return charset.UTF8BOM + text },
		"CR":              func(text string) string { return strings.ReplaceAll(text, "\n", "\r") },
		"semicolons":      func(text string) string { return strings.ReplaceAll(text, ",", ";") },
		"gzip":            func(text string) string { return compressed(t, ".gz", text) },
		"UTF-16":          func(text string) string { return encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text) },
	} {
		samples[name+" without a header"] = sample{"a.csv", saved(bare), third, "1=a|2=b"}
		samples[name+" with one"] = sample{"a.csv", saved(headed), input.Options{}, "1=a|2=b"}
	}
	checkRows(t, samples)
	checkErrors(t, map[string]sample{
		"only blank lines": {"a.csv", strings.Repeat("\n", input.HeadBytes) + cleanCSV, input.Options{}, "no header ends in the first 128 KiB"},
		"an endless line":  {"a.csv", "id,text," + strings.Repeat("x", 17<<20), input.Options{Delimiter: ","}, "no header ends in the first 16384 KiB"},
	})
}

func TestBadTexts(t *testing.T) {
	long := compressed(t, ".gz", "id,text\n"+strings.Repeat("1,some text\n", 1000))
	checkErrors(t, map[string]sample{
		"unclosed quote":    {"a.csv", "id,text\n1,x\n2,\"y\n3,z\n", input.Options{}, "a.csv, line 3: a quote is never closed"},
		"too many fields":   {"a.csv", "id,text\n1,\"x\nx\"\n2,y,z\n3,x\n", input.Options{}, "a.csv, line 4: the row has 3 fields"},
		"unknown field":     {"a.csv", cleanCSV, input.Options{TextField: "body"}, `no field "body"; set --text_field to one of "id", "text"`},
		"unclear field":     {"a.csv", "id,a,b\n1,x,y\n", input.Options{}, `set --text_field to one or more of "id", "a", "b"`},
		"truncated archive": {"a.csv.gz", long[:len(long)-12], input.Options{}, "cut short"},
		"other code page":   {"a.csv", encoded(charmap.Windows1251, "id,text\n1,Москва\n"), input.Options{}, "line 2: it is not UTF-8, and does not look like Windows-1252"},
		"broken JSON":       {"a.jsonl", "{\"text\": \"x\"}\n{\"text\": x}\n", input.Options{}, "a.jsonl, line 2: broken JSON"},
		"Python's None":     {"a.jsonl", "{\"text\": \"x\"}\n{\"text\": None}\n", input.Options{}, "line 2: broken JSON"},
		"unclosed array":    {"a.json", "[{\"text\": \"x\"},\n", input.Options{}, "never closed"},
		"deep JSON":         {"a.jsonl", `{"text": ` + strings.Repeat("[", 5000), input.Options{}, "deeper than the limit"},
		"binary":            {"a.csv", "\x00\x01\x02\x00\x00\x00\x07", input.Options{}, "it is binary"},
		"a workbook as CSV": {"a.csv", namesWorkbook(t), input.Options{}, "--format=xlsx"},
	})
}

func TestBadRowsAreSetAside(t *testing.T) {
	got, err := read(save(t, "a.csv", "id,text\n1,x\n2,y,z\n3,\"open\n4,w\n"), input.Options{SkipBad: true})
	if err != nil || got.String() != "1=x|4=w" || len(got.bad) != 2 || got.bad[0].Line != 3 || string(got.bad[1].Raw) != `3,"open` {
		t.Errorf("got %q, %+v, %v", got, got.bad, err)
	}
}

func TestAGuessedEncodingIsNotedOnce(t *testing.T) {
	got, err := read(save(t, "a.txt", "caf\xe9\nth\xe9\n"), input.Options{})
	if err != nil || len(got.warnings) != 1 || !strings.Contains(got.warnings[0], "Windows-1252") {
		t.Errorf("got %q, %v", got.warnings, err)
	}
}

func TestADoubtfulReadingIsNoted(t *testing.T) {
	for _, s := range []sample{
		{"a.txt", "1 3:0.5 7:1\n", input.Options{}, "--format=svm"},
		{"a.txt", "id\ttext\n1\tx\n", input.Options{}, "--format=csv"},
		{"a.txt", "text\nat 10:30, we left\n", input.Options{}, ""},
		{"a.csv", "Acme Ltd\nBeta Co\n", input.Options{}, "--header_row=0"},
		{"a.csv", "Company name\nBeta Co\n", input.Options{}, ""},
		{"a.tsv", "id\ttext\n1\t\"open\n2\tsize 5\"\n", input.Options{}, "if its quote is stray, remove it"},
		{"a.tsv", "id\ttext\n1\t\"two\nlines\"\n", input.Options{}, ""},
		{"a.jsonl", strings.Repeat(`{"title": "x"}`+"\n", 500) + `{"text": "y"}`, input.Options{}, "--text_field=text"},
		{"a.jsonl", strings.Repeat(`{"text": "x"}`+"\n", 500) + `{"id": 7}`, input.Options{}, "--id_field=id"},
	} {
		got, err := read(save(t, s.name, s.content), s.Options)
		if warnings := strings.Join(got.warnings, ""); err != nil || !strings.HasSuffix(warnings, s.want) || (warnings == "") != (s.want == "") {
			t.Errorf("%.50q: got %q, %v", s.content, warnings, err)
		}
	}
}

func TestARowBeyondTheLimitIsRefused(t *testing.T) {
	// A few kilobytes of archive expand to one endless line.
	endless := strings.Repeat(compressed(t, ".zst", strings.Repeat("x", 1<<20)), input.MaxRecordBytes>>20+2)
	checkErrors(t, map[string]sample{"txt": {"a.txt.zst", endless, input.Options{}, "line 1: the row is longer than the limit of 256 MiB"}})
}
