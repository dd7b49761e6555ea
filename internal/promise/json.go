package promise

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

// JSONKeys lists the path and the type of each value in a JSON text, after a label.
// Each of the nested paths leads from a node to one of the same kind, and is left out,
// so that the depth of a tree does not matter.
func JSONKeys(t *testing.T, label, text string, nested ...string) (lines []string) {
	t.Helper()
	var root any
	if err := json.Unmarshal([]byte(text), &root); err != nil {
		t.Fatalf("%s: %v in %.200q", label, err, text)
	}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		kind := "null"
		switch value := value.(type) {
		case map[string]any:
			kind = "object"
			inside := path
			for _, step := range nested {
				inside = strings.TrimSuffix(inside, step)
			}
			for key, member := range value {
				walk(inside+"."+key, member)
			}
		case []any:
			kind = "array"
			for _, element := range value {
				walk(path+"[]", element)
			}
		case float64:
			kind = "number"
		case string:
			kind = "string"
		case bool:
			kind = "boolean"
		}
		if path != "" && value != nil {
			lines = append(lines, fmt.Sprintf("%s gives %s %s", label, path, kind))
		}
	}
	walk("", root)
	return lines
}
