package main

import (
	"fmt"
	"math/rand/v2"
	"strconv"
)

// A shape is the type of every topic. In IDL it is
//
//	@appendable struct ShapeType {
//	  @key string<128> color;
//	  int32 x, y, shapesize;
//	  sequence<uint8> additional_payload_size;
//	};
type shape struct {
	_       struct{} `dds:"ShapeType,appendable"`
	Color   string   `dds:"color,key,bound=128"`
	X       int32    `dds:"x"`
	Y       int32    `dds:"y"`
	Size    int32    `dds:"shapesize"`
	Payload []byte   `dds:"additional_payload_size"`
}

const (
	maxColorLength = 128
	maxX, maxY     = 240, 270
)

func (s *shape) print(topic string) {
	payload := ""
	if n := len(s.Payload); n > 0 {
		payload = fmt.Sprintf(" {%d}", s.Payload[n-1])
	}
	fmt.Printf("%-10s %-10s %03d %03d [%d]%s\n", topic, s.Color, s.X, s.Y, s.Size, payload)
}

// numbered gives the series BLUE, BLUE1, BLUE2.
func numbered(name string, i int) string {
	if i == 0 {
		return name
	}
	return name + strconv.Itoa(i)
}

// An axis is one coordinate of a shape that bounces between 0 and a limit.
type axis struct{ position, speed, limit int32 }

// newAxis starts at random, so that scripts can tell publishers' samples apart.
func newAxis(limit int32) axis {
	return axis{position: rand.Int32N(limit + 1), speed: 2 + rand.Int32N(5), limit: limit}
}

func (a *axis) step() int32 {
	if next := a.position + a.speed; next < 0 || next > a.limit {
		a.speed = -a.speed
	}
	a.position += a.speed
	return a.position
}
