apiVersion: v2
name: z4
description: A distributed task queue
type: application
version: 2.0.0
appVersion: "2.0.0"
