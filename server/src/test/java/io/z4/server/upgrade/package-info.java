/**
 * Runs the real release 1 beside this one. A feature extends these tests in three places: {@link
 * io.z4.server.upgrade.SampleData} for what version 1 stores, {@link
 * io.z4.server.upgrade.NewRequests} for what needs a newer version, and {@link
 * io.z4.server.upgrade.ClientPrograms} for what our clients do.
 */
package io.z4.server.upgrade;
