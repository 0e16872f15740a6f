// This stands in for the network's driver.
package main

func main() { println("this is the driver") }
