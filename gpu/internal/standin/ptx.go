package standin

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	ptxComment   = regexp.MustCompile(`//.*`)
	ptxEntry     = regexp.MustCompile(`(?s)\.entry (\w+)\((.*?)\)[^{]*\{(.*?)\n\}`)
	ptxParameter = regexp.MustCompile(`\.param \.[usb](32|64) (\w+)`)
	ptxRegisters = regexp.MustCompile(`^\.reg\s+\.(\w+)\s+%?(\w+)(?:<(\d+)>)?$`)
	ptxArray     = regexp.MustCompile(`\.(shared|local|const|global) \.align (\d+) \.(\w+)\s+([\w$]+)(?:\[(\d+)\])?( = [^;]*)?`)
	// A token is a label, the brace of a scope, or a statement.
	ptxToken   = regexp.MustCompile(`[\w$]+:|[{}]|[^\s;][^;]*;`)
	ptxOperand = regexp.MustCompile(`\{[^}]*\}|[^,\s][^,]*`)
)

// translate turns PTX into C++ for run.h: a function for each entry, and the table of them.
// It knows the integer instructions at every width, and names any other that it meets.
func translate(ptx string) (string, error) {
	var code, table strings.Builder
	fmt.Fprintf(&code, "const size_t TEXT_BYTES = %d;\n", len(ptx))
	ptx = ptxComment.ReplaceAllString(ptx, "")
	for _, array := range ptxArray.FindAllStringSubmatch(ptxEntry.ReplaceAllString(ptx, ""), -1) {
		code.WriteString(declareArray(array))
	}
	for _, entry := range ptxEntry.FindAllStringSubmatch(ptx, -1) {
		name, body, letters := entry[1], entry[3], ""
		fmt.Fprintf(&code, "static void kernel_%s(const u64 *arguments) {\n", name)
		for i, p := range ptxParameter.FindAllStringSubmatch(entry[2], -1) {
			fmt.Fprintf(&code, "const u64 *const %s = arguments + %d;\n", p[2], i)
			letters += parameterLetter(p[1], p[2], body)
		}
		for _, token := range ptxToken.FindAllString(body, -1) {
			text, err := translateToken(token)
			if err != nil {
				return "", fmt.Errorf("kernel %s: %q: %w", name, token, err)
			}
			code.WriteString(text + "\n")
		}
		code.WriteString("}\n")
		fmt.Fprintf(&table, "{%q, %q, %t, kernel_%[1]s},\n", name, letters, strings.Contains(body, "bar.sync"))
	}
	return fmt.Sprintf("%sconst Kernel kernels[] = {\n%s};\n", &code, &table), nil
}

// parameterLetter tells a pointer from a number by its being made a global address.
func parameterLetter(bits, name, body string) string {
	if bits == "32" {
		return "4"
	}
	if load := regexp.MustCompile(`(%\w+), \[` + name + `\]`).FindStringSubmatch(body); load != nil &&
		regexp.MustCompile(`cvta\.to\.global\.u64\s+%\w+, `+load[1]+`;`).MatchString(body) {
		return "p"
	}
	return "8"
}

func declareArray(m []string) string {
	space, align, element, name, length, values := m[1], m[2], m[3], m[4], m[5], m[6]
	storage := "static "
	if space == "local" {
		storage = ""
	}
	if values != "" {
		values = " = {" + strings.Trim(values, " ={}") + "}"
	}
	return fmt.Sprintf("alignas(%s) %s%s %s[%s]%s;\n", align, storage, element, name, cmp.Or(length, "1"), values)
}

func translateToken(token string) (string, error) {
	statement, ok := strings.CutSuffix(token, ";")
	switch {
	case strings.HasSuffix(token, ":"):
		return token + ";", nil
	case !ok:
		return token, nil
	case strings.HasPrefix(statement, ".pragma"):
		return "", nil
	}
	if m := ptxRegisters.FindStringSubmatch(statement); m != nil {
		names := []string{m[2]}
		if count, err := strconv.Atoi(m[3]); err == nil {
			names = make([]string, count)
			for i := range names {
				names[i] = m[2] + strconv.Itoa(i)
			}
		}
		return m[1] + " " + strings.Join(names, ", ") + ";", nil
	}
	if m := ptxArray.FindStringSubmatch(statement); m != nil {
		return declareArray(m), nil
	}
	words, guard := strings.Fields(strings.ReplaceAll(statement, "%", "")), ""
	if predicate, ok := strings.CutPrefix(words[0], "@"); ok {
		words, guard = words[1:], "if ("+predicate+") "
	}
	code, err := instruction(strings.Split(words[0], "."), ptxOperand.FindAllString(strings.Join(words[1:], " "), -1))
	return guard + "{ " + code + "; }", err
}
