//go:build metal

package rt

// current is assembly, called as a func value, so that it leaves X15 alone.
var current func() *control
