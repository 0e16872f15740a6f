package main

var assembly = append(common, x87, avx, avx512, mask, savesState, readsFS, callsPrimitive, callsAssembly)

func x87()
func avx()
func avx512()
func mask()
func savesState()
func readsFS()

var primitive func()

func callsPrimitive() {
	primitive()
}

func callsAssembly() {
	system()
}
