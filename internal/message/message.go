// Package message words the library's messages for those who are not calling it from Go.
package message

import (
	"regexp"
	"sync"
)

var field = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(\([a-z -]+), [A-Z]\w*Options(\.\w+)+\)`)
})

// WithoutFields keeps only the flag where a message names a setting both ways, as in "(--memory, QueryOptions.Memory)".
func WithoutFields(text string) string { return field().ReplaceAllString(text, "$1)") }
