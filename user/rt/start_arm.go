//go:build metal

package rt

func current() *control
