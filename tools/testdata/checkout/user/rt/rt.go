package rt

import _ "unsafe" // for go:linkname

//go:linkname programMain main.main
func programMain()

func start()

func run() {
	programMain()
}
