package tables

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A file of one JSON object is one row. But programs also put a whole table into
// one object, and as one row that would quietly match nothing.

// checkOnlyObject refuses a file whose one object is a table, or warns if the user may have meant it as a row.
func checkOnlyObject(f *input.File, o input.Options, object []byte) error {
	command, certain := convertTable(input.Trim(object))
	if command == "" || f.Several && !certain {
		return nil
	}
	advice := fmt.Sprintf("give each row a line of its own, as `%s` does", command)
	if certain || o.TextField == "" {
		return fmt.Errorf("it holds a whole table as one JSON object, which would be one row; %s", advice)
	}
	f.Dialect.Warning = fmt.Sprintf("%s is one JSON object, and so one row; if it is a table, %s", f.Name, advice)
	return nil
}

var plainKey, rowNumber = regexp.MustCompile(`\A[a-zA-Z_]\w*\z`), regexp.MustCompile(`\A\d+\z`)

// convertTable returns a command that makes JSON Lines of an object that looks like a table, or "".
// It is certain of the layouts that only pandas writes.
func convertTable(text []byte) (command string, certain bool) {
	var object map[string]json.RawMessage
	if json.Unmarshal(text, &object) != nil || len(object) == 0 {
		return "", false
	}
	pandas := func(orient string) string {
		return fmt.Sprintf(`pandas.read_json(FILE, orient="%s", dtype=False).to_json("rows.jsonl", orient="records", lines=True, date_format="iso")`, orient)
	}
	var schema struct{ Fields []any }
	if object["data"] != nil && json.Unmarshal(object["schema"], &schema) == nil && schema.Fields != nil {
		return pandas("table"), true
	}
	if bytes.HasPrefix(object["data"], []byte("[")) && bytes.HasPrefix(object["columns"], []byte("[")) && len(object) <= 3 {
		return pandas("split"), true
	}
	keys := slices.Sorted(maps.Keys(object))
	if inner := sharedKeys(object); len(inner) > 0 && !numbered(inner) && (numbered(keys) || len(keys) > len(inner)) {
		return pandas("index"), numbered(keys)
	} else if len(inner) > 1 || numbered(inner) {
		return pandas("columns"), numbered(inner)
	}
	lengths := map[int]int{} // how many of the values are lists of each length
	for _, key := range keys {
		var list []json.RawMessage
		if json.Unmarshal(object[key], &list) != nil || len(list) < 2 {
			continue
		}
		if lengths[len(list)]++; list[0][0] == '{' && plainKey.MatchString(key) && object["text"] == nil {
			return fmt.Sprintf("jq -c '.%s[]' FILE > rows.jsonl", key), false
		}
		if lengths[len(list)] == len(keys) && len(keys) > 1 {
			return pandas("columns"), false
		}
	}
	return "", false
}

// sharedKeys returns the keys that all the values of an object have, if they are objects with the same keys.
func sharedKeys(object map[string]json.RawMessage) (shared []string) {
	for _, value := range object {
		var inner map[string]json.RawMessage
		if json.Unmarshal(value, &inner) != nil || len(inner) == 0 {
			return nil
		}
		keys := slices.Sorted(maps.Keys(inner))
		if shared != nil && !slices.Equal(keys, shared) {
			return nil
		}
		shared = keys
	}
	return shared
}

func numbered(keys []string) bool {
	return len(keys) > 0 && !slices.ContainsFunc(keys, func(key string) bool { return !rowNumber.MatchString(key) })
}
