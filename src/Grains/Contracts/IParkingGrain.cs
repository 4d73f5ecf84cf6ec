using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Contracts;

/// <summary>
/// Keeps subscriptions to quiet topics in their heads, so that a topic which only has readers needs no grain. Any silo
/// answers; the key only chooses the route to one. Every method is safe to retry. Version 0.1 has no such grain.
/// </summary>
[Alias("parking")]
internal interface IParkingGrain : IGrainWithIntegerKey
{
    /// <summary>
    /// Starts or renews subscriptions. An answer is an empty page at the tip of a topic that is not closed. It is null
    /// if the gateway must subscribe at the topic's grain instead.
    /// </summary>
    [Alias("park")]
    Task<Page?[]> ParkAsync(ParkingRequest[] requests);

    /// <summary>Ends subscriptions. An answer is false if the gateway must tell the topic's grain instead.</summary>
    [Alias("leave")]
    Task<bool[]> LeaveAsync(ParkingRequest[] requests);
}

/// <param name="Topic">Its normal name.</param>
/// <param name="Subscription">The subscription.</param>
/// <param name="After">Where the gateway stands, or null to start at the tip.</param>
[GenerateSerializer, Immutable, Alias("parking-request")]
internal readonly record struct ParkingRequest(
    [property: Id(0)] string Topic,
    [property: Id(1)] ParkedSubscription Subscription,
    [property: Id(2)] Position? After
);
