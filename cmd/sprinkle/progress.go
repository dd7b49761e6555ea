package main

import (
	"fmt"
	"sync"
	"time"
)

// showProgress keeps a line on a terminal with the time so far and what done says, until stop.
func (a *app) showProgress(start time.Time, done func() string) (stop func()) {
	if !a.Stderr.Terminal {
		return func() {}
	}
	stopped := make(chan struct{})
	go func() {
		ticker := time.NewTicker(progressDelay)
		defer ticker.Stop()
		for {
			select {
			case stopped <- struct{}{}:
				return
			case <-ticker.C:
				a.Stderr.SetStatus(fmt.Sprintf("running  %.1fs  %s", time.Since(start).Seconds(), done()))
			}
		}
	}()
	return sync.OnceFunc(func() {
		<-stopped
		a.Stderr.SetStatus("")
	})
}
