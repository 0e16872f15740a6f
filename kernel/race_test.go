//go:build !metal && race

package kernel

const raceDetector = true
