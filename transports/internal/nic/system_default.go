//go:build !linux

package nic

import (
	"context"
	"sync"
)

func watch(ctx context.Context, goroutines *sync.WaitGroup) <-chan struct{} {
	return Poll(ctx, goroutines)
}

// isWireless takes every interface for wired, as only Linux tells without cgo.
func isWireless(string) bool { return false }
