module github.com/sprinkledb/sprinkle

go 1.26.0
