package io.z4.core.queue.model;

/**
 * The overrides and counts of a tenant at one moment. The tasks without a tenant have the empty
 * name.
 *
 * @param deliverable the ready tasks that its own pause, groups and limits do not hold back
 */
public record TenantStatus(
    String queue,
    String name,
    TenantOverrides overrides,
    long ready,
    long scheduled,
    long leased,
    long dead,
    long blocked,
    long deliverable) {}
