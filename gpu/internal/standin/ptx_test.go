package standin

import (
	"strings"
	"testing"
)

func TestAnUnknownInstructionIsNamedAndNotSkipped(t *testing.T) {
	for _, statement := range []string{"add.sat.s32 %r1, %r1, 1;", "add.f32 %f1, %f1, %f1;", "shfl.sync.up.b32 %r1, %r1, 1, 0, -1;"} {
		_, err := translate(".visible .entry one(\n)\n{\n\t" + statement + "\n\tret;\n}")
		if err == nil || !strings.Contains(err.Error(), "kernel one") || !strings.Contains(err.Error(), statement) {
			t.Errorf("%s gave %v", statement, err)
		}
	}
}
