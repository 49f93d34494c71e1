apiVersion: v2
name: z4
description: A distributed task queue
type: application
version: 1.0.0
appVersion: "1.0.0"
