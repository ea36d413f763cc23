//go:build unix

package buffer

type socket = int
