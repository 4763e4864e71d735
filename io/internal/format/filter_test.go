package format_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

type chatPart struct {
	Text string `json:"text" parquet:"text"`
	Type string `json:"type" parquet:"type"`
}

type chatMessage struct {
	Parts []chatPart `json:"parts" parquet:"parts,list"`
	Role  *string    `json:"role"  parquet:"role"`
}

type chat struct {
	Messages []chatMessage `json:"messages" parquet:"messages,list"`
}

func chatsAsArrow(t *testing.T, rows []byte) string {
	text := func(name string) arrow.Field {
		return arrow.Field{Name: name, Type: arrow.BinaryTypes.String, Nullable: true}
	}
	list := func(name string, fields ...arrow.Field) arrow.Field {
		return arrow.Field{Name: name, Type: arrow.ListOf(arrow.StructOf(fields...)), Nullable: true}
	}
	schema := arrow.NewSchema([]arrow.Field{list("messages", list("parts", text("text"), text("type")), text("role"))}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, bytes.NewReader(rows))
	must(t, err)
	var out bytes.Buffer
	w := ipc.NewWriter(&out, ipc.WithSchema(schema))
	must(t, w.Write(batch))
	must(t, w.Close())
	return out.String()
}

func TestFiltersPickTheSameObjectsInEveryFormat(t *testing.T) {
	rng, chats, want := rand.New(rand.NewPCG(1, 1)), make([]chat, 300), []string{}
	for i := range chats {
		var asked, answered []string
		for range rng.IntN(4) {
			m := chatMessage{Role: plain.Pick(rng, nil, new("user"), new("user"), new("a, b"), new("users"))}
			for range rng.IntN(3) {
				part := chatPart{fmt.Sprint("w", rng.IntN(1000)), plain.Pick(rng, "text", "image")}
				if m.Parts = append(m.Parts, part); m.Role != nil && *m.Role == "user" && part.Type == "text" {
					asked = append(asked, part.Text)
				} else if m.Role != nil && *m.Role == "a, b" {
					answered = append(answered, part.Text)
				}
			}
			chats[i].Messages = append(chats[i].Messages, m)
		}
		want = append(want, fmt.Sprint(i+1, "=", strings.Join(asked, " "), " ", strings.Join(answered, " ")))
	}
	asJSON, err := json.Marshal(chats)
	must(t, err)
	o, rows := input.Options{TextField: `messages[role=user].parts[type=text].text,Messages[role = "a, b"].parts.text`}, strings.Join(want, "|")
	checkRows(t, map[string]sample{
		"JSON":    {"a.json", string(asJSON), o, rows},
		"Parquet": {"a.parquet", parquetOf(t, chats, parquet.PageBufferSize(50), parquet.MaxRowsPerRowGroup(70)), o, rows},
		"Arrow":   {"a.arrow", chatsAsArrow(t, asJSON), o, rows},
	})
}

func TestFiltersAndNamesThatLookLikeThem(t *testing.T) {
	const row = `{"m": [{"n": 1, "say": "x"}, {"n": 2, "say": "y", "by": {"id": 7}}]}` + "\n"
	checkRows(t, map[string]sample{
		"a number":        {"a.jsonl", row, input.Options{TextField: "m[n=2].say"}, "1=y"},
		"a nested key":    {"a.jsonl", row, input.Options{TextField: "m[by.id=7].say"}, "1=y"},
		"a column's name": {"a.csv", "id,x[k=v].y,z\n1,p,q\n", input.Options{TextField: "x[k=v].y,z"}, "1=p q"},
	})
	checkErrors(t, map[string]sample{
		"an unknown key": {"a.jsonl", row, input.Options{TextField: "m[role=user].say"}, `there is no field "m.role"; set --text_field to one of "m", "m.n"`},
		"no field":       {"a.jsonl", row, input.Options{TextField: "m[n=1]"}, "and a field after it"},
		"no lists":       {"a.csv", "id,m\n1,x\n", input.Options{TextField: "m[n=1].say"}, "only JSON, Parquet and Arrow"},
	})
}
