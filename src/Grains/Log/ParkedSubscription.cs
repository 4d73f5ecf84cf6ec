using System.Globalization;

namespace Topics.Grains.Log;

/// <summary>A subscription that waits in its topic's head, where the topic's grain will find it.</summary>
/// <param name="Id">The subscription's id.</param>
/// <param name="Gateway">The grain id of the gateway's observer.</param>
[GenerateSerializer, Immutable, Alias("parked-subscription")]
internal readonly record struct ParkedSubscription([property: Id(0)] Guid Id, [property: Id(1)] string Gateway)
{
    public GrainId ParseGateway() => GrainId.Parse(Gateway, CultureInfo.InvariantCulture);
}
