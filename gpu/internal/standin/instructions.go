package standin

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// expressions say what instructions compute. $1 is the first source as the instruction's
// type, and #1 is that source as it stands. The names of types and the rest are run.h's.
var expressions = map[string]string{
	"mov": "$1", "cvta": "$1", "cvt": "$1", "selp": "#3 ? $1 : $2",
	"add": "$1 + $2", "sub": "$1 - $2", "neg": "-$1", "abs": "$1 < 0 ? -$1 : $1",
	"mul.lo": "(u64)$1 * $2", "mul.wide": "(u64)$1 * $2", "mul.hi": "high($1, $2)",
	"mad.lo": "(u64)$1 * $2 + $3", "mad.wide": "(u64)$1 * $2 + #3", "mad.hi": "high($1, $2) + $3",
	"div": "quotient($1, $2)", "rem": "$1 - quotient($1, $2) * $2",
	"min": "$1 < $2 ? $1 : $2", "max": "$1 > $2 ? $1 : $2",
	"and": "$1 & $2", "or": "$1 | $2", "xor": "$1 ^ $2", "not": "invert($1)",
	"shl": "shift_left($1, #2)", "shr": "shift_right($1, #2)",
	"shf.l.wrap": "((u64)$2 << 32 | $1) << (#3 & 31) >> 32", "shf.r.wrap": "((u64)$2 << 32 | $1) >> (#3 & 31)",
	"popc": "__builtin_popcountll($1)", "clz": "leading_zeros($1)", "brev": "reversed($1)", "bfe": "bit_field($1, #2, #3)",
	"setp.eq": "$1 == $2", "setp.ne": "$1 != $2", "setp.lt": "$1 < $2", "setp.le": "$1 <= $2", "setp.gt": "$1 > $2", "setp.ge": "$1 >= $2",
	"setp.lo": "$1 < $2", "setp.ls": "$1 <= $2", "setp.hi": "$1 > $2", "setp.hs": "$1 >= $2",

	// For an atomic, $1 is what memory holds, and the result is what it will hold.
	"atom.add": "$1 + $2", "atom.and": "$1 & $2", "atom.or": "$1 | $2", "atom.xor": "$1 ^ $2", "atom.exch": "$2",
	"atom.min": "$1 < $2 ? $1 : $2", "atom.max": "$1 > $2 ? $1 : $2", "atom.cas": "$1 == $2 ? $3 : $1",
	"atom.inc": "$1 >= $2 ? 0 : $1 + 1", "atom.dec": "$1 == 0 || $1 > $2 ? $2 : $1 - 1",
}

// One thread runs everything in one address space, so these modifiers change nothing.
var ignoredModifiers = []string{"global", "shared", "local", "const", "param", "to", "volatile", "nc", "uni", "v2", "v4", "gl", "cta", "sys"}

var integerType = regexp.MustCompile(`^(pred|[bus](8|16|32|64))$`)

// instruction returns the C++ for an opcode, split at its dots, and its operands.
func instruction(opcode, operands []string) (string, error) {
	var name, types []string
	for _, part := range opcode {
		if integerType.MatchString(part) {
			types = append(types, part)
		} else if !slices.Contains(ignoredModifiers, part) {
			name = append(name, part)
		}
	}
	op := strings.Join(name, ".")
	switch op {
	case "ret", "exit":
		return "return", nil
	case "bra":
		return "goto " + operands[0], nil
	case "bar.sync":
		return "run::barrier(__LINE__)", nil
	case "membar":
		return "", nil
	}
	unknown := errors.New("the stand-in lacks this instruction; add it to instructions.go")
	if len(types) == 0 {
		return "", unknown
	}
	t := types[len(types)-1]
	switch {
	case op == "ld" || op == "ldu":
		return eachElement(operands[0], func(i int, v string) string { return v + " = " + memory(t, operands[1], i) }), nil
	case op == "st":
		return eachElement(operands[1], func(i int, v string) string { return memory(t, operands[0], i) + " = " + v }), nil
	case op == "mov" && operands[0][0] == '{':
		return eachElement(operands[0], func(i int, v string) string {
			return fmt.Sprintf("%s = %s >> %d * sizeof %[1]s", v, operands[1], 8*i)
		}), nil
	case op == "mov" && operands[1][0] == '{':
		return operands[0] + " = 0; " + eachElement(operands[1], func(i int, v string) string {
			return fmt.Sprintf("%s |= (u64)%s << %d * sizeof %[2]s", operands[0], v, 8*i)
		}), nil
	}
	expression, ok := expressions[op]
	if !ok {
		return "", unknown
	}
	sources := slices.Clone(operands[1:])
	if name[0] == "atom" {
		sources[0] = "old"
	}
	var replacements []string
	for i, source := range sources {
		replacements = append(replacements, fmt.Sprint("$", i+1), "(("+t+")"+source+")", fmt.Sprint("#", i+1), "("+source+")")
	}
	value := strings.NewReplacer(replacements...).Replace(expression)
	switch name[0] {
	case "atom":
		return fmt.Sprintf("%s old = %s; %[2]s = %s; %s = old", t, memory(t, operands[1], 0), value, operands[0]), nil
	case "cvt":
		value = "(" + types[0] + ")" + value
	}
	return operands[0] + " = " + value, nil
}

// memory is element i at an address such as [rd1+-4].
func memory(t, address string, i int) string {
	return fmt.Sprintf("((%s *)((u64)%s))[%d]", t, strings.Trim(address, "[]"), i)
}

// eachElement makes a statement for each register of a vector, or for a lone one.
func eachElement(vector string, statement func(i int, register string) string) string {
	statements := strings.Split(strings.Trim(vector, "{}"), ",")
	for i, register := range statements {
		statements[i] = statement(i, strings.TrimSpace(register))
	}
	return strings.Join(statements, "; ")
}
