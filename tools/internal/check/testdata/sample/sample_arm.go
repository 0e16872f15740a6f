package main

var assembly = append(common, neon, setsFPSCR, setsBankedStack, returnsIfEqual, jumpsOverData)

func neon()
func setsFPSCR()
func setsBankedStack()
func returnsIfEqual()
func jumpsOverData()
