package index

import (
	"errors"
	"testing"
	"time"
)

func TestOnlyEnoughReadingPaysForACheck(t *testing.T) {
	var a Audit
	a.add(piece{name: "a piece", data: make([]byte, 3*auditSlice+1), checksum: 1})
	if err := a.Pay(time.Millisecond); err != nil || a.sum != nil {
		t.Fatalf("a small query started a check, and got %v", err)
	}
	if err := a.Pay(time.Hour); !errors.Is(err, ErrDamaged) || !errors.Is(a.Err(), ErrDamaged) {
		t.Errorf("a long query got %v", err)
	}
}
