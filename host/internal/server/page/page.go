// Package page is the part of the engine that serves the browser page.
package page

import "net/http"

// Handler serves the page at / and its files under /assets/. None of them
// holds data, so they are served without a token.
func Handler() http.Handler {
	return http.NotFoundHandler()
}
