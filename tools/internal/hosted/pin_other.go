//go:build !metal && !linux

package main

import "errors"

var errCannotPin = errors.New("the hosted meter pins threads, and so needs Linux: leave it out with -meter")

func hostProcessors() ([]int, error) { return nil, errCannotPin }

func pin(int) error { return errCannotPin }
