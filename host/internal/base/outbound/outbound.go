// Package outbound is an engine part: it makes the HTTP requests of SERVICE and LOAD,
// and only to addresses that the user has allowed.
package outbound

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/base/option"
)

const (
	mostRedirects = 10
	// connectTime bounds the making of a connection. After that only the caller's context bounds a request.
	connectTime = 30 * time.Second
	// excerptBytes is how much of a failure's body an error shows.
	excerptBytes = 300
)

// Client reaches the addresses under some URLs. A nil Client reaches none. It is safe for concurrent use.
type Client struct {
	allowed   []address
	transport *http.Transport
}

// New returns a client for the addresses that have the scheme, host and port of one of some URLs,
// and whose paths start with its segments. It uses no proxy. An error wraps option.Err.
func New(allowed []string) (*Client, error) {
	if len(allowed) == 0 {
		return nil, nil
	}
	c := &Client{transport: &http.Transport{
		DialContext: (&net.Dialer{Timeout: connectTime}).DialContext, TLSHandshakeTimeout: connectTime,
		IdleConnTimeout: connectTime, ForceAttemptHTTP2: true, MaxResponseHeaderBytes: 1 << 20,
	}}
	for _, text := range allowed {
		a, err := parseAddress(text)
		if err == nil && (a.url.RawQuery != "" || a.url.User != nil) {
			err = errors.New("give it without a query or a user, which are not compared")
		}
		if err != nil {
			return nil, fmt.Errorf("%w: cannot allow the service %s: %w", option.Err, Shown(text), err)
		}
		c.allowed = append(c.allowed, a)
	}
	return c, nil
}

// Close ends the connections that are kept for later requests. The client still works.
func (c *Client) Close() {
	if c != nil {
		c.transport.CloseIdleConnections()
	}
}

// Refusal is the error for an address that is not allowed. Nothing was sent to it.
type Refusal struct{ message string }

func (r *Refusal) Error() string { return r.message }

// Check returns a *Refusal unless the client may reach an address.
func (c *Client) Check(target string) error {
	_, err := c.admit(target)
	return err
}

func (c *Client) admit(target string) (*url.URL, error) {
	a, err := parseAddress(target)
	if err != nil {
		return nil, &Refusal{fmt.Sprintf("no --allow-service can allow %s: %v", Shown(target), err)}
	}
	if c == nil || !slices.ContainsFunc(c.allowed, func(allowed address) bool { return allowed.covers(a) }) {
		return nil, &Refusal{Shown(target) + " is not under an allowed address (--allow-service, QueryOptions.AllowServices)"}
	}
	return a.url, nil
}

// Shown returns an address for a message: short, safe to print, and without its password.
func Shown(target string) string {
	if u, err := url.Parse(target); err == nil && u.User != nil {
		target = u.Redacted()
	}
	quoted := fmt.Sprintf("%.200q", target)
	return "<" + quoted[1:len(quoted)-1] + ">"
}

// Get fetches a document. Any status but 2xx is an error. The response's Request has
// the address that answered, and the caller closes its Body.
func (c *Client) Get(ctx context.Context, target, accept string) (*http.Response, error) {
	return c.follow(ctx, target, accept, "")
}

// Post is Get with a form, which is sent again after any redirect but 303.
func (c *Client) Post(ctx context.Context, target, accept string, form url.Values) (*http.Response, error) {
	return c.follow(ctx, target, accept, form.Encode())
}

func (c *Client) follow(ctx context.Context, target, accept, form string) (*http.Response, error) {
	u, err := c.admit(target)
	if err != nil {
		return nil, err
	}
	for range mostRedirects + 1 {
		response, err := c.send(ctx, u, accept, form)
		if err != nil {
			return nil, fmt.Errorf("no answer from %s: %w", Shown(u.String()), err)
		}
		status := response.StatusCode
		if status/100 == 2 {
			return response, nil
		}
		next, err := response.Location()
		if status/100 != 3 || err != nil {
			excerpt, _ := io.ReadAll(io.LimitReader(response.Body, excerptBytes))
			_ = response.Body.Close()
			return nil, fmt.Errorf("%s answered with status %d: %q", Shown(u.String()), status, strings.TrimSpace(string(excerpt)))
		}
		_ = response.Body.Close()
		if u, err = c.admit(next.String()); err != nil {
			return nil, fmt.Errorf("%s redirects, and %w", Shown(target), err)
		}
		if status == http.StatusSeeOther {
			form = ""
		}
	}
	return nil, fmt.Errorf("%s redirects more than %d times", Shown(target), mostRedirects)
}

func (c *Client) send(ctx context.Context, u *url.URL, accept, form string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), strings.NewReader(form))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", accept)
	request.Header.Set("User-Agent", "Sprinkle (SPARQL engine)")
	if form != "" {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		request.Header["Idempotency-Key"] = nil // not sent; lets the transport retry on a connection that went stale
	}
	if password, ok := u.User.Password(); ok {
		request.SetBasicAuth(u.User.Username(), password)
	}
	response, err := c.transport.RoundTrip(request)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return response, err
}
